"""`Controller`: the law of a design or a certificate, to run in a loop of one's own."""

from verifier.files import StrPath
from verifier.formats.public import Design
from verifier.simulation.controller import SampledController


class Controller(SampledController):
    """The controller of a design, its file or a certificate. What `[controller]` leaves out is chosen as in `check`.

        controller = Controller("certificate.json")
        u = controller.step(t, x, r, dt)

    A certificate speaks of the continuous loop. Sampled, the law can cross its barrier by an amount of the order of dt.
    """

    def __init__(self, design: Design | StrPath) -> None:
        from verifier.commands.complete import complete

        super().__init__(complete(design))
