"""How a run fails."""


class ServiceError(Exception):
    """A service raised an exception, or emitted something that is not valid on the wire."""

    def __init__(self, address: str, now_us: int, cause: str) -> None:
        super().__init__(address, now_us, cause)
        self.address, self.now_us, self.cause = address, now_us, cause

    def __str__(self) -> str:
        return f"service {self.address} failed at {self.now_us / 1e6:.3f} s: {self.cause}"


class HostError(Exception):
    """A process or a connection failed. The text names the service."""


class SetupError(HostError):
    """The user gave an address, a key or a name that cannot be used. Nothing was started."""
