"""Analytic predictions."""

from simcache._models.predict import predict
from simcache._models.prediction import Prediction

__all__ = ["Prediction", "predict"]
