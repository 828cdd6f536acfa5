"""Plants: bodies that follow the law's command as well as they can. Each module here is one."""

from etcon.agent.control.plants.base import Plant
from etcon.agent.control.plants.double_integrator import DoubleIntegrator
from etcon.agent.control.plants.integrator import Integrator
from etcon.agent.control.plants.unicycle import Unicycle
from etcon.agent.control.row import PlantModel

__all__ = ["BUILT_IN", "Plant", "make_plant"]

# kind → its class, and the keys of [plant] that its `setup` takes
BUILT_IN: dict[str, tuple[type[Plant], tuple[str, ...]]] = {
    "integrator": (Integrator, ("max_speed",)),
    "unicycle": (Unicycle, ("max_speed", "max_turn_rate", "look_ahead", "heading")),
    "double-integrator": (DoubleIntegrator, ("max_speed", "time_constant")),
}


def make_plant(agent: int, model: PlantModel, own: type[Plant] | None) -> Plant:
    """`own` is the user's class, if the model names one."""
    if own:
        plant, options = own(), model.options or {}
    else:
        kind, keys = BUILT_IN[model.kind]
        plant, options = kind(), {key: getattr(model, key) for key in keys}
    plant.agent = agent
    plant.setup(**options)
    return plant
