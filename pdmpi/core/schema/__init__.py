"""What keys are made of: checked tables, kinds of value, expressions, and the wording of mistakes."""
