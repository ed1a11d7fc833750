"""One folder for each way of proving a design: it proposes the certificate, and explains margins and failures."""
