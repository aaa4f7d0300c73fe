"""Dialogs and questions. They import widgets, and no panel or controller."""
