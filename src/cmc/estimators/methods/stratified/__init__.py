"""Stratified sampling."""
