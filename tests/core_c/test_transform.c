/* The STFT against the same sums in double, at every scale and at its limits. */
#include <math.h>
#include <string.h>

#include "check.h"
#include "transform.h"

#define PI 3.14159265358979323846
#define ONE_Q10 1024

typedef struct {
    double re, im;
} exact;

typedef struct {
    double signal, error, worst;
} tally;

static void compare(tally *t, pyedge_complex found, exact wanted)
{
    const double error = hypot(found.re - wanted.re, found.im - wanted.im);

    t->signal += wanted.re * wanted.re + wanted.im * wanted.im;
    t->error += error * error;
    t->worst = fmax(t->worst, error);
}

static double snr_db(tally t)
{
    return 10 * log10(t.signal / t.error);
}

static double window(size_t i)
{
    return sin(PI * ((double)i + 0.5) / FRAME);
}

/* Adds x, turned anticlockwise by so many 64ths of a turn. */
static void add_turned(exact *sum, exact x, size_t angle)
{
    static exact turns[FRAME];
    exact *by = &turns[angle % FRAME];

    if (by->re == 0 && by->im == 0)
        *by = (exact){cos(2 * PI * (double)angle / FRAME), sin(2 * PI * (double)angle / FRAME)};
    sum->re += x.re * by->re - x.im * by->im;
    sum->im += x.im * by->re + x.re * by->im;
}

/* A bin of the windowed frame, with its real and its imaginary signal each times a factor. */
static exact direct_dft(const pyedge_complex *frame, double of_re, double of_im, size_t bin)
{
    exact sum = {0, 0};

    for (size_t i = 0; i < FRAME; i++) {
        const double x = (frame[i].re * of_re + frame[i].im * of_im) * window(i);
        add_turned(&sum, (exact){x, 0}, (FRAME - bin) * i);
    }
    return sum;
}

static void check_analysis(const pyedge_complex *frame, unsigned bits, tally *t)
{
    const double scale = ldexp(1, 15 - (int)bits);
    pyedge_complex spectrum[FRAME], signals[2];

    pyedge_analyse(frame, bits, spectrum);
    for (size_t k = 0; k < BINS; k++) {
        take_apart(spectrum, k, signals);
        compare(t, signals[0], direct_dft(frame, scale, 0, k));
        compare(t, signals[1], direct_dft(frame, 0, scale, k));
        for (size_t i = 0; i < 2; i++)
            EXPECT(hypot(signals[i].re, signals[i].im) < pow(2, 20.4));
    }
}

/* One frame alone. Its second half comes out with the silent frame that follows. */
static void check_synthesis(const pyedge_complex *frame, unsigned bits, const int16_t *gains_q10,
                            tally *t)
{
    static const pyedge_complex silence[FRAME];
    pyedge_complex spectrum[FRAME], work[FRAME], tail[HOP] = {{0, 0}}, found[FRAME];
    exact wanted[FRAME] = {{0, 0}};

    pyedge_analyse(frame, bits, spectrum);
    pyedge_synthesise(spectrum, gains_q10, bits, work, tail, found);
    pyedge_synthesise(silence, gains_q10, bits, work, tail, found + HOP);
    for (size_t k = 0; k < FRAME; k++) {
        const double gain = gains_q10[k < BINS ? k : FRAME - k] / (double)(ONE_Q10 * FRAME);
        exact bin = direct_dft(frame, gain, 0, k);
        add_turned(&bin, direct_dft(frame, 0, gain, k), FRAME / 4);
        for (size_t i = 0; i < FRAME; i++)
            add_turned(&wanted[i], bin, k * i);
    }
    for (size_t i = 0; i < FRAME; i++)
        compare(t, found[i], (exact){wanted[i].re * window(i), wanted[i].im * window(i)});
}

static void fill_with_noise(pyedge_complex *x, size_t count, unsigned bits)
{
    for (size_t i = 0; i < count; i++) {
        x[i].re = random_within((INT32_C(1) << bits) - 1);
        x[i].im = random_within((INT32_C(1) << bits) - 1);
    }
}

static void analysis_is_the_windowed_dft(void)
{
    for (unsigned bits = 4; bits <= 16; bits++) {
        tally t = {0, 0, 0};
        for (int trial = 0; trial < 20; trial++) {
            pyedge_complex frame[FRAME];
            fill_with_noise(frame, FRAME, bits);
            check_analysis(frame, bits, &t);
        }
        EXPECT(snr_db(t) > 78);
    }
}

static void synthesis_weighs_each_bin(void)
{
    tally t = {0, 0, 0};

    for (int trial = 0; trial < 50; trial++) {
        pyedge_complex frame[FRAME];
        int16_t gains_q10[BINS];
        fill_with_noise(frame, FRAME, 15);
        for (size_t k = 0; k < BINS; k++)
            gains_q10[k] = (int16_t)(random_word() % (ONE_Q10 + 1));
        check_synthesis(frame, 15, gains_q10, &t);
    }
    EXPECT(snr_db(t) > 65);
}

static void gains_of_one_give_the_input_back_without_bias(void)
{
    int16_t ones_q10[BINS];

    for (size_t k = 0; k < BINS; k++)
        ones_q10[k] = ONE_Q10;
    for (unsigned bits = 4; bits <= 16; bits++) {
        pyedge_complex frame[FRAME] = {{0, 0}}, tail[HOP] = {{0, 0}};
        pyedge_complex spectrum[FRAME], work[FRAME], hop[HOP];
        const size_t hops = 200;
        tally t = {0, 0, 0};
        double offset = 0;
        for (size_t n = 0; n < hops; n++) {
            memcpy(frame, frame + HOP, sizeof hop);
            fill_with_noise(frame + HOP, HOP, bits);
            pyedge_analyse(frame, bits, spectrum);
            pyedge_synthesise(spectrum, ones_q10, bits, work, tail, hop);
            for (size_t i = 0; i < HOP; i++) {
                compare(&t, hop[i], (exact){frame[i].re, frame[i].im});
                offset += (hop[i].re - frame[i].re) / (double)(hops * HOP);
            }
        }
        EXPECT(bits <= 11 ? t.worst < 1.5 : snr_db(t) > 70); /* 1.5: one step in both signals */
        EXPECT(bits > 11 || fabs(offset) < 0.1);
    }
}

static void silence_stays_silent(void)
{
    static const pyedge_complex silence[FRAME];
    int16_t gains_q10[BINS];
    tally t = {0, 0, 0};

    for (size_t k = 0; k < BINS; k++)
        gains_q10[k] = (int16_t)(32 * k);
    for (unsigned bits = 4; bits <= 16; bits++) {
        check_analysis(silence, bits, &t);
        check_synthesis(silence, bits, gains_q10, &t);
    }
    EXPECT(t.worst == 0);
}

/* A square wave at full scale makes a bin as large as it can be. A checked build asserts the ranges
 * on the way, and in any other an overflow would show as a large error. */
static void nothing_overflows_at_full_scale(void)
{
    tally bins = {0, 0, 0}, samples = {0, 0, 0};

    for (size_t pitch = 0; pitch < FRAME; pitch++)
        for (size_t phase = 0; phase < FRAME; phase += 4) {
            pyedge_complex frame[FRAME];
            int16_t gains_q10[BINS];
            for (size_t i = 0; i < FRAME; i++) {
                const size_t angle = (pitch * i + phase) % FRAME;
                frame[i].re = COSINE_Q13(angle) > 0 ? 65535 : -65536;
                frame[i].im = SINE_Q13(angle) > 0 ? 65535 : -65536;
            }
            for (size_t k = 0; k < BINS; k++)
                gains_q10[k] = phase % 3 == 0 || random_word() % 2 ? ONE_Q10 : 0;
            check_analysis(frame, 16, &bins);
            check_synthesis(frame, 16, gains_q10, &samples);
        }
    EXPECT(bins.worst < 200 && samples.worst < 50);
}

int main(void)
{
    analysis_is_the_windowed_dft();
    synthesis_weighs_each_bin();
    gains_of_one_give_the_input_back_without_bias();
    silence_stays_silent();
    nothing_overflows_at_full_scale();
    return 0;
}
