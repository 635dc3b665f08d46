"""Takes the place of that EVC's DMI program: it leads the start of mission, and passes on our driver's answers."""

import json
from collections.abc import Collection, Iterable, Iterator
from typing import Any, Final

from klarsignal.connect.gateway.train_side import UnitWelcome
from klarsignal.messages.train import DriverInput, Level, Mode
from klarsignal.messages.units import KMH, SECOND

_AGAIN_US: Final = 2 * SECOND
"""Until a window that has not moved on is answered again."""
_BRAKE_PERCENTAGE: Final = 170
"""For a train whose brakes are given as decelerations, which the EVC cannot be told."""
_TOP_KMH: Final = 200
"""Its conversion model holds no further."""
_TRIP: Final = 9
"""Its own number for mode TR."""
_CATEGORIES: Final = {"passenger P": "PASS", "freight P": "FP", "freight G": "FG"}
"""It takes the brake position from the train category."""


class ScriptedDriver:
    def __init__(self, welcome: UnitWelcome, phone_number: str) -> None:
        self.asks: DriverInput | None = None
        self._welcome, self._phone_number = welcome, phone_number
        self._status: dict[str, Any] = {}
        self._answered: tuple[list[str], int] = ([], -_AGAIN_US)
        self._has_train_data = self._has_restarted = False
        self.is_asked_the_level = False

    def act(self, lines: Iterable[str], actions: Collection[DriverInput], mode: Mode, now_us: int) -> list[str]:
        """Takes the EVC's lines and our driver's actions, and returns the lines to send."""
        window: dict[str, Any] = {}
        for line in lines:
            shown = _parsed(line)
            self._status, window = _part(shown, "Status") or self._status, _part(shown, "ActiveWindow") or window
        self.is_asked_the_level |= window.get("active") == "level_window"
        self._has_restarted = (self._has_restarted and mode is Mode.PT) or DriverInput.START in actions
        pending = list(self._pending(mode))
        self.asks = pending[0][0] if pending else None
        sent = [line for question, line in pending if question in actions and question is not DriverInput.START]
        # The main window then waits until the EVC allows Start: after a trip, that takes the RBC's word.
        sent += ["navButton(main)"] * (DriverInput.START in actions and mode in (Mode.PT, Mode.SR))
        answer = list(self._answer(window))
        if answer and (answer != self._answered[0] or now_us >= self._answered[1] + _AGAIN_US):
            self._answered = (answer, now_us)
            sent += answer
        return sent

    def _pending(self, mode: Mode) -> Iterator[tuple[DriverInput, str]]:
        """Its questions, each with the line that answers it."""
        status = self._status
        if _part(status, "LevelTransition").get("Acknowledge"):
            yield DriverInput.ACKNOWLEDGE, _selection("LevelAcknowledge")
        if status.get("BrakeAcknowledge"):
            yield DriverInput.ACKNOWLEDGE, _selection("BrakeAcknowledge")
        if (asked := status.get("ModeAcknowledgement")) is not None:
            question = DriverInput.ACKNOWLEDGE_TRIP if asked == _TRIP else DriverInput.ACKNOWLEDGE
            yield question, _selection("ModeAcknowledge")
        if status.get("DisplayTAF"):
            yield DriverInput.TRACK_AHEAD_FREE, _selection("TrackAheadFree")
        if mode is Mode.PT and not self._has_restarted:
            yield DriverInput.START, ""

    def _answer(self, window: dict[str, Any]) -> Iterator[str]:
        """Titles and labels follow the EVC's language, so they are taken from the window itself."""
        definition, enabled = _part(window, "WindowDefinition"), _part(window, "enabled")
        inputs = [each for each in definition.get("Inputs") or () if isinstance(each, dict)]
        match window.get("active"):
            case "driver_window" | "trn_window":
                yield _entry(definition, {"": "1"})
            case "level_window" if inputs:
                yield _entry(definition, {"": self._level(_keys(inputs[0]))})
            case "menu_radio" if enabled.get("Enter RBC data"):
                yield "EnterRBCdata()"
            case "rbc_data_window":
                values = (str(self._welcome.radio.rbc_id), self._phone_number)
                yield _entry(
                    definition, {str(each.get("Label")): value for each, value in zip(inputs, values, strict=False)}
                )
            case "train_data_window" | "fixed_train_data_window":
                yield _entry(definition, self._train_data(inputs))
            case "train_data_validation_window":
                self._has_train_data = True
                yield _entry(definition, {**_part(definition, "DataInputResult"), "Validated": True})
            case "menu_main" if enabled.get("Start") and self._has_train_data:
                yield "Start()"
            case "menu_main" if enabled.get("Train Data") and not self._has_train_data:
                yield "TrainData()"

    def _level(self, keys: list[str]) -> str:
        """Its keys for levels 0 to 3 end in the digit. A national system's comes after them."""
        level = self._welcome.level
        if level is Level.NTC:
            return next(
                (key for key in keys if key in ("ATC2", f"NTC {self._welcome.nid_ntc}")), keys[-1] if keys else ""
            )
        return next((key for key in keys if key.endswith(f" {level}")), "")

    def _train_data(self, inputs: list[dict[str, Any]]) -> dict[str, Any]:
        """Its numeric fields are length, brake percentage and top speed. Of the others, only the category counts."""
        data = self._welcome.train_data
        category = _CATEGORIES[data.brake_position]
        top_kmh = min(_TOP_KMH, round(data.max_speed_mps / KMH))
        numbers = iter((round(data.length_m), data.brake_percentage or _BRAKE_PERCENTAGE, top_kmh))
        return {
            str(each.get("Label")): str(next(numbers, 0))
            if _part(each, "Keyboard").get("Type") == "Numeric"
            else min(filter(None, _keys(each)), key=lambda key: not key.startswith(category), default="No")
            for each in inputs
        }


def _parsed(line: str) -> dict[str, Any]:
    try:
        shown = json.loads(line[5:-1]) if line.startswith("json(") else None
    except (ValueError, RecursionError):
        return {}
    return shown if isinstance(shown, dict) else {}


def _part(whole: dict[str, Any], name: str) -> dict[str, Any]:
    part = whole.get(name)
    return part if isinstance(part, dict) else {}


def _keys(field: dict[str, Any]) -> list[str]:
    return [str(key) for key in _part(field, "Keyboard").get("Keys") or ()]


def _selection(name: str, **more: object) -> str:
    return f"json({json.dumps({'DriverSelection': name, **more})})"


def _entry(definition: dict[str, Any], result: dict[str, Any]) -> str:
    return _selection("ValidateDataEntry", WindowTitle=definition.get("WindowTitle"), DataInputResult=result)
