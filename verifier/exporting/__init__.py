"""A guarded controller as C: `control/` is the law, and templates/c says it again in that language."""
