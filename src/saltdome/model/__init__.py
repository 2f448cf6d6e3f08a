"""The factor model of the futures curve: calibration and price paths."""
