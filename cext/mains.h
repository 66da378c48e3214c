/* The constants of mains.pyx, and its one loop that has to be unrolled. */
#ifndef MYOEDGE_MAINS_H
#define MYOEDGE_MAINS_H

#include "cext/lanes.h"

#define MAINS_TAPS 16       /* enough for a fractional delay that is exact at seven harmonics */
#define MAINS_BLOCK 4       /* samples between two looks at how large the hum is */
#define MAINS_CLEAR 0.12f   /* a signal of which less than this share changes is clearly hum */
#define MAINS_FAINT 0.4f    /* the share that must repeat, for about a second, to show hum under EMG */
#define MAINS_FULL_AT 50.0f /* all the hum is removed until the signal has this many times its power */
#define MAINS_SLOWEST 0.04f /* the least share of a new period in the template */
#define MAINS_LEARN 0.06f   /* that share when hum and EMG are equally large */
#define MAINS_FASTEST 0.9f  /* the largest: two templates are stable while their shares sum to less than 2 */
#define MAINS_LEAK 0.002f   /* the share that may change in pure hum, as its size and frequency wander */
#define MAINS_RINGING 0.35f /* the share of a rise or fall in hum that may ring on in the band-pass */

/* One FIR filter over two interleaved histories. Both arrays are aligned to a vector. */
LANES_INLINE void mains_period_ago(const float *taps, const float *pairs, lanes *signal, lanes *template_) {
    const float *t = __builtin_assume_aligned(taps, 16), *p = __builtin_assume_aligned(pairs, 16);
    lanes sums[4];
#pragma GCC unroll 32
    for (int k = 0; k < 2 * MAINS_TAPS; k++) {
        lanes term = lanes_mul(lanes_load(t + k / 2 * LANES), lanes_load(p + k * LANES));
        sums[k % 4] = k < 4 ? term : lanes_add(sums[k % 4], term);
    }
    *signal = lanes_add(sums[0], sums[2]);
    *template_ = lanes_add(sums[1], sums[3]);
}

#endif
