"""`etcon calibrate`."""

from typing import Annotated, Any

from typer import BadParameter, Option

from etcon.cli import options, terminal


def calibrate(
    scenario: options.ScenarioArgument,
    settings: options.Settings = None,
    duration: Annotated[
        float,
        Option(
            metavar="TIME", parser=options.seconds, help="Real time for each of up to four trials."
        ),
    ] = 15.0,
    speed: options.Speed = None,
    json: options.Json = False,
) -> None:
    """Measure this host under load; recommend Δ, σ and speed."""
    from etcon.analysis.formatting import seconds
    from etcon.launcher import calibration
    from etcon.scenarios.text.messages import counted

    if not 1 <= duration <= 1e6:
        raise BadParameter("give between 1 s and 1e6 s.", param_hint="--duration")
    loaded = options.read_scenario(scenario, settings, speed=speed)

    def try_speed(speed: float) -> calibration.Trial:
        terminal.say(f"Running {loaded.size:,} agents at speed {speed:g} for {duration:g} s …")
        trial = calibration.measure(loaded, speed, duration)
        delay = trial.describe()["delay"]
        terminal.say(
            f"  {counted(len(trial.delays), 'broadcast')}, late by a median of "
            f"{seconds(delay['p50'])}, p99 {seconds(delay['p99'])}, "
            f"at worst {seconds(trial.worst)}."
        )
        return trial

    advice = calibration.calibrate(loaded, try_speed)
    if json:
        terminal.print_json(advice)
    else:
        print(_as_toml(advice, loaded.speed))


def _as_toml(advice: dict[str, Any], own_speed: float) -> str:
    sigma = advice["sigma"] if len(set(advice["sigma"])) > 1 else advice["sigma"][0]
    lines = [
        f"# From {advice['samples']:,} samples: with {advice['confidence']:.0%} confidence, "
        f"at most {100 * advice['miss_rate_bound']:.2g}% of triggers will miss this Δ.",
        "# A rare stall of the host can escape a short trial; --duration lengthens it.",
    ]
    if advice["speed"] < own_speed:
        lines.append(
            f"# At speed {own_speed:g}, the Δ that this host needs would not fit below σ/d."
        )
    lines += [f"speed = {advice['speed']!r}", "", "[agents]"]
    lines += [f"delta = {advice['delta'][0]!r}", f"sigma = {sigma!r}"]
    if highest := advice["highest_speed"]:
        lines += [
            "",
            f"# Or keep the scenario's own Δ and σ, and run at up to: speed = {highest:g}",
        ]
    return "\n".join(lines)
