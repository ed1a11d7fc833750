"""With an input constraint alone: the state stays bounded under the classical adaptive law."""
