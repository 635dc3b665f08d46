"""The interlocking's reasons, as a dispatcher reads them. On the wire they name an object by its id alone."""

from typing import Final

from klarsignal.messages.routes import Obstacle
from klarsignal.railway.plant.model import Plant

_OF_A_SIGNAL: Final = ("0632 6.2", "0632 6.3", "0632 7.6.3")
"""These tell a signal from points that have the same id."""


def in_words(obstacle: Obstacle, plant: Plant) -> str:
    """A sentence with no capital and no full stop, such as "points 101 are blocked (0632 6.5)"."""
    text = obstacle.text
    if text.startswith("inside "):
        text = f"it lies {text}"
    elif text.endswith(" is a shunting route"):
        text = f"route {text}, and only a train route can be special or simplified"
    elif text.startswith((f"{obstacle.object} ", f"{obstacle.object}, ")) and obstacle.object:
        text = _with_its_noun(obstacle, plant)
    return f"{text} ({obstacle.clause})" if obstacle.clause else text


def _with_its_noun(obstacle: Obstacle, plant: Plant) -> str:
    name, said = obstacle.object, obstacle.text.removeprefix(obstacle.object)
    if name in plant.movables and obstacle.clause not in _OF_A_SIGNAL:
        if name not in plant.points:
            return f"derailer {name}{said}"
        return f"points {name}{said.replace(' is ', ' are ').replace(' protects ', ' protect ')}"
    return f"signal {name}{said}" if name in plant.signals or name in plant.dwarfs else obstacle.text
