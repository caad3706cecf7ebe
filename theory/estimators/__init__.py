"""The formulas of estimators, each derived from its model."""
