"""The first release's place for `bridge.client.connection`."""

from bridge.client.connection import TIMEOUT_S, Client, Facts, ServiceAbsent, ServiceError, plain

__all__ = ["TIMEOUT_S", "Client", "Facts", "ServiceAbsent", "ServiceError", "plain"]
