"""Priced quotes to tables, figures and findings."""
