"""Hydra configs, installed as `kineseg.configs`."""
