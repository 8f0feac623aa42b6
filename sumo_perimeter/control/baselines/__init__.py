"""The controllers that the MPC is measured against."""
