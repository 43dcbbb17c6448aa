from tests.support.cards.fixture import machine

__all__ = ["machine"]
