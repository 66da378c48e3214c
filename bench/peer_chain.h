/* The peers' chain as one would write it in plain C: five biquads, a 200-sample MAV and a weighted sum. */
#include <math.h>

enum { CHAIN_CHANNELS = 8, CHAIN_SECTIONS = 5, CHAIN_WINDOW = 200 };

static void plain_chain(const double *sos, const double *weights, const double *x, double *y, long count) {
    double state[CHAIN_CHANNELS][CHAIN_SECTIONS][2] = {0}, ring[CHAIN_WINDOW][CHAIN_CHANNELS] = {0};
    double sums[CHAIN_CHANNELS] = {0};
    int position = 0;
    for (long n = 0; n < count; n++) {
        double torque = 0;
        for (int c = 0; c < CHAIN_CHANNELS; c++) {
            double u = x[n * CHAIN_CHANNELS + c];
            for (int s = 0; s < CHAIN_SECTIONS; s++) {
                const double *k = sos + 6 * s;
                double *z = state[c][s], v = k[0] * u + z[0];
                z[0] = k[1] * u - k[4] * v + z[1];
                z[1] = k[2] * u - k[5] * v;
                u = v;
            }
            sums[c] += fabs(u) - ring[position][c];
            ring[position][c] = fabs(u);
            torque += weights[c] * sums[c];
        }
        y[n] = torque * (1.0 / CHAIN_WINDOW);
        position = position + 1 < CHAIN_WINDOW ? position + 1 : 0;
    }
}
