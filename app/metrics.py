"""Scores of a repair against a reference."""

from rankfill.engine.metrics import data_range, ergas, mean_psnr, precision_recall, psnr, rmse, spectral_angle, ssim

__all__ = ["data_range", "ergas", "mean_psnr", "precision_recall", "psnr", "rmse", "spectral_angle", "ssim"]
