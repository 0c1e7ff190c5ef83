"""Estimates and bounds from counts taken on another device.

The method and the bound depend on which inputs were sent and how often, never on the outcomes.
"""
