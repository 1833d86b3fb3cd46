"""Forecasts: from an estimate to next year's pre-fishery biomass. One joins by being imported here."""

from mse.procedures.forecasts.base import Forecast, StockRecruit
from mse.procedures.forecasts.category import Category
from mse.procedures.forecasts.trawl import TrawlSurvey

__all__ = ["Category", "Forecast", "StockRecruit", "TrawlSurvey"]
