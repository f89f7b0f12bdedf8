"""Forecast rivers, wells, rain and prices, and test the forecasts without leaks."""

import lazy_loader

from afluente.compat import modules as _released

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_released.install()
