"""Reports. `content` and `plots` turn a result into one `model.Report`, and `formats` writes that as HTML or LaTeX."""
