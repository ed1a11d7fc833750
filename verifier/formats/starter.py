"""The commented design file that `init` writes."""

from string import Template

MADE_UP = "made up by init"
STARTER = Template("""\
# A design for `verifier check`. What it states is verified as stated; what it leaves out is derived or chosen.
format = 1
name = $name

# Names for use in matrices and expressions. A range [low, high] is uncertain, and may appear in plant.A and B.
$parameters
# The plant x' = A x + B u. A matrix may also be "[0 1; 2 1.5]", or { file = "plant.mat", name = "A" }.
# Norms are taken of x / state_scale and u / input_scale.
[plant]
$plant
# The reference model x_r' = A x_r + B r. It must be stable and matched: A = plant.A + plant.B K_x for some gain K_x.
$origin[reference]
$reference# r_bound = 1             # in place of r: certify every signal within this bound

# Envelopes, in scaled units. Each is a number, an expression in t, or for instance
# { kind = "ppf", initial = 0.8, final = 0.05, kappa = 1.2, nu = 1 }. `verifier budget` finds the least input bound.
[constraints]
error = $error  # $mark|x - x_r| stays below this; or bound |x| with `state`
input = $input  # $mark|u| stays within this

[initial]
error_bound = 0  # ${mark}admit every start within this distance of the reference model's

# [disturbance]
# bound = 0.01            # certify every disturbance d in x' = A x + B u + d within this bound

[controller]
Gamma = 10  # ${mark}the adaptation gain
# Kx_bound = 5            # the largest gain that adaptation may reach; derived from the plant if left out
# Q = 1                   # fixes the barrier's matrix P; searched for if left out
""")

SAMPLE = {
    "parameters": "[parameters]\nk = [1.6, 2.4]\nc = 1.5\n",
    "plant": 'A = [[0, 1], ["k", "c"]]\nB = [[0], [1]]\nstate_scale = [1, 1]\ninput_scale = [1]\n',
    "origin": "",
    "mark": "",
    "reference": 'A = [[0, 1], [-1, -2]]\nB = [[0], [1]]\nr = ["sin(0.5*t)"]\n',
    "error": "0.2",
    "input": "7",
}
