/* Steps one exported controller for a test, with doubles on standard input and output.
 * In: the sample (or -1 for the next), whether there is a command, x, r, the command.
 * Out: the status, u, the design's r before the step, and x_r, K and Kr after it. */
#include "controller.h"

#include <stdio.h>

int controller_self_test(controller_real *worst);

static void get(controller_real *to, int count)
{
    for (int i = 0; i < count; i++) {
        double number = 0;
        to[i] = fread(&number, sizeof number, 1, stdin) ? (controller_real)number : 0;
    }
}

static void put(const controller_real *from, int count)
{
    for (int i = 0; i < count; i++) {
        const double number = (double)from[i];
        fwrite(&number, sizeof number, 1, stdout);
    }
}

int main(void)
{
    controller_state state;
    controller_init(&state);
    double head[2];
    while (fread(head, sizeof head, 1, stdin)) {
        controller_real x[controller_STATES], r[controller_REFERENCES], u[controller_INPUTS];
        controller_real own[controller_REFERENCES] = {0};
        get(x, controller_STATES);
        get(r, controller_REFERENCES);
        get(u, controller_INPUTS);
        if (head[0] >= 0) {
            state.sample = (long long)head[0];
        }
#ifdef HAS_REFERENCE
        controller_reference(&state, own);
#endif
        const controller_real status = (controller_real)controller_step(&state, x, r, head[1] > 0 ? u : NULL, u);
        put(&status, 1);
        put(u, controller_INPUTS);
        put(own, controller_REFERENCES);
        put(state.x_r, controller_STATES);
        put(state.K, controller_INPUTS * controller_STATES);
        put(state.Kr, controller_INPUTS * controller_REFERENCES);
        fflush(stdout);
    }
    return controller_self_test(NULL);
}
