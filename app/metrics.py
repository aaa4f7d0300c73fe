"""Scores of a repair against a reference."""

from rankfill.engine.metrics import data_range, precision_recall, psnr, spectral_angle, ssim

__all__ = ["data_range", "precision_recall", "psnr", "spectral_angle", "ssim"]
