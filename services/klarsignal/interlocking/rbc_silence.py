"""How long the RBC's claims hold once its link is lost. It may be down itself, and then takes nothing back."""

from klarsignal.interlocking.yard import Yard
from klarsignal.messages.units import micros
from klarsignal.service import Context, Timer


class ClaimsLapse(Timer, frozen=True):
    pass


class RbcSilence:
    def __init__(self, yard: Yard) -> None:
        self._yard = yard
        self.claims_have_lapsed = False
        self._is_counting = False

    def follow(self, ctx: Context, rbc_is_up: bool) -> None:
        """A level 1 MA knows no T_NVCONTACT, so the time runs only while no train can be nearing on one."""
        yard, config = self._yard, self._yard.config
        counts = not rbc_is_up and all(yard.clear[section] for section in config.level_1_approaches)
        self.claims_have_lapsed &= not rbc_is_up
        if counts != self._is_counting:
            self._is_counting = counts
            if counts and config.silence_s is not None:
                ctx.set_timer(ClaimsLapse(), ctx.now_us + micros(config.silence_s))
            else:
                ctx.cancel_timer(ClaimsLapse())
