"""Counts what reporting vehicles do, for the estimators and for the recorder."""
