"""Level and platform crossings, bridges, gates and landslide detectors: each is proved safe, or is not."""

from collections.abc import Iterable

from klarsignal.messages.addresses import INTERLOCKING
from klarsignal.messages.field import FailSite, SecureSite, SiteDetected, SiteState
from klarsignal.messages.units import micros
from klarsignal.railway.plant.objects import Site, SiteKind
from klarsignal.railway.signalling.masts import Masts
from klarsignal.service import Context, Timer
from klarsignal.service.sets import include


class Secured(Timer, frozen=True):
    site: str


class Sites:
    def __init__(self, sites: Iterable[Site], masts: Masts) -> None:
        self._sites, self._masts = {site.id: site for site in sites}, masts
        self._ordered: set[str] = set()
        self._secured: set[str] = set()
        self._failed: set[str] = set()

    def order(self, ctx: Context, order: SecureSite) -> None:
        name = order.site
        if not order.wanted:
            self._ordered.discard(name)
            self._secured.discard(name)
            ctx.cancel_timer(Secured(name))
            self._report(ctx, name)
        elif name not in self._ordered:
            self._ordered.add(name)
            ctx.set_timer(Secured(name), ctx.now_us + micros(self._sites[name].secures_s))

    def expire(self, ctx: Context, timer: Secured) -> None:
        self._secured.add(timer.site)
        self._report(ctx, timer.site)

    def fail(self, ctx: Context, fault: FailSite) -> None:
        include(self._failed, fault.site, fault.failed)
        self._report(ctx, fault.site)

    def report_all(self, ctx: Context) -> None:
        for name in self._sites:
            self._report(ctx, name)

    def _report(self, ctx: Context, name: str) -> None:
        is_safe = name not in self._failed and (name in self._secured or self._sites[name].kind is SiteKind.LANDSLIDE)
        self._masts.follow_site(ctx, name, is_safe)
        ctx.publish(SiteState(name, is_safe))
        ctx.send(INTERLOCKING, SiteDetected(name, is_safe))
