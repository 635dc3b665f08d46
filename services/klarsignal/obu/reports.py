"""What the unit tells the RBC of its own accord: position reports (3.6.5) and MA requests (3.8.2)."""

from typing import Final

from klarsignal.etcs import Packet, packet
from klarsignal.messages.units import SECOND
from klarsignal.obu.session import UnitSession
from klarsignal.semantics.codes import Nid, RequestReason
from klarsignal.service import Context, Timer

_DEFAULT_REQUEST_CYCLE_S: Final = 60
"""TCYCRQSTD, A.3.1."""
_NEVER: Final = 255


class ReportDue(Timer, frozen=True):
    pass


class RequestDue(Timer, frozen=True):
    pass


class Reports:
    def __init__(self, session: UnitSession, repeats_requests: bool) -> None:
        self._session, self._repeats_requests = session, repeats_requests
        self.at_each_group = True
        self._report_cycle_s = _NEVER
        self._request_cycle_s = _DEFAULT_REQUEST_CYCLE_S
        self._request: tuple[RequestReason, int | None] | None = None
        self._requested_us = 0

    def set_request_cycle(self, ctx: Context, parameters: Packet) -> None:
        self._request_cycle_s = parameters["T_CYCRQST"]
        self._schedule_request(ctx)

    def set_report_cycle(self, ctx: Context, parameters: Packet) -> None:
        self._report_cycle_s = parameters["T_CYCLOC"]
        self.at_each_group = parameters["M_LOC"] == 1
        if parameters["M_LOC"] == 0:
            self.position(ctx)
        self._schedule_report(ctx)

    def position(self, ctx: Context) -> None:
        self._session.report(ctx, Nid.POSITION_REPORT)

    def request(self, ctx: Context, reason: RequestReason, transition_group: int | None = None) -> None:
        """It is repeated until an MA comes (3.8.2.4). With no session there is nobody to ask (3.8.2.7.1)."""
        self._request = (reason, transition_group) if self._session.is_established else None
        if self._request:
            packets = [] if transition_group is None else [packet(9, NID_LTRBG=transition_group)]
            self._session.report(ctx, Nid.MA_REQUEST, *packets, Q_MARQSTREASON=reason)
            self._requested_us = ctx.now_us
        self._schedule_request(ctx)

    def stop_requesting(self, ctx: Context) -> None:
        self._request = None
        ctx.cancel_timer(RequestDue())

    def expire(self, ctx: Context, timer: ReportDue | RequestDue) -> None:
        if isinstance(timer, RequestDue):
            if self._request:
                self.request(ctx, *self._request)
        elif self._session.is_established:
            self.position(ctx)
            self._schedule_report(ctx)

    def _schedule_report(self, ctx: Context) -> None:
        if self._report_cycle_s == _NEVER:
            ctx.cancel_timer(ReportDue())
        else:
            ctx.set_timer(ReportDue(), ctx.now_us + max(1, self._report_cycle_s) * SECOND)

    def _schedule_request(self, ctx: Context) -> None:
        if self._request and self._repeats_requests and self._request_cycle_s != _NEVER:
            ctx.set_timer(RequestDue(), self._requested_us + max(1, self._request_cycle_s) * SECOND)
        else:
            ctx.cancel_timer(RequestDue())
