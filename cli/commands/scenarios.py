"""`etcon scenarios`."""

import tomllib
from typing import Annotated

from typer import Argument

from etcon.errors import InputError


def scenarios(
    name: Annotated[str | None, Argument(help="Print this one, to start your own from.")] = None,
) -> None:
    """List the bundled scenarios, or print one."""
    from etcon.scenarios.bundled import bundled_scenarios
    from etcon.scenarios.text.messages import did_you_mean, quoted

    texts = {key: path.read_text("utf-8") for key, path in bundled_scenarios().items()}
    if name is None:
        for key, text in texts.items():
            print(f"{key:<{max(map(len, texts)) + 2}}{tomllib.loads(text)['description']}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(
            f"No bundled scenario is called {quoted(name)}.{did_you_mean(name, texts)} "
            f"They are: {', '.join(texts)}."
        )
