"""Formats that declare their own layout: arrays, workbooks and Matrix Market."""
