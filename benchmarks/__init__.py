"""Campaigns that measure the product from outside. They are not part of the wheel."""
