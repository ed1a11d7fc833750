/* Takes the exported controller through a recorded run, again and again. `commands` may be NULL. */
#include "controller.h"

void replay(int rounds, int samples, const controller_real *x, const controller_real *r,
            const controller_real *commands, controller_real *u)
{
    controller_state state;
    for (int round = 0; round < rounds; round++) {
        controller_init(&state);
        for (int k = 0; k < samples; k++) {
            controller_step(&state, x + k * controller_STATES, r + k * controller_REFERENCES,
                            commands ? commands + k * controller_INPUTS : 0, u + k * controller_INPUTS);
        }
    }
}
