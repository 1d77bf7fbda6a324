// The hidden Markov model in float64, for long offline runs. pyedge.reference is its oracle.
//
// Probabilities are rescaled every window instead of kept as logarithms, which takes one exp per
// talker. Nothing underflows while p_switch is above 1e-100, since it floors every prior.
#pragma once
#include <algorithm>
#include <cmath>
#include <vector>

inline void normalise(double *p, size_t talkers)
{
    double sum = 0;
    for (size_t t = 0; t < talkers; t++)
        sum += p[t];
    for (size_t t = 0; t < talkers; t++)
        p[t] /= sum;
}

// The transition matrix is symmetric, so both passes take this step: weigh, then spread.
inline void weigh(double *p, const double *evidence, size_t talkers)
{
    const double highest = *std::max_element(evidence, evidence + talkers);
    for (size_t t = 0; t < talkers; t++)
        if (evidence[t] != highest)
            p[t] *= std::exp(evidence[t] - highest);
    normalise(p, talkers);
}

inline void spread(double *p, size_t talkers, double p_switch)
{
    for (size_t t = 0; t < talkers; t++)
        p[t] = p[t] * (1 - double(talkers) * p_switch) + p_switch;
}

inline void forward_backward(const double *evidence, size_t windows, size_t talkers,
                             double p_switch, bool backward, double *posterior)
{
    std::vector<double> p(talkers, 1.0 / double(talkers));
    for (size_t w = 0; w < windows; w++) {
        weigh(p.data(), evidence + w * talkers, talkers);
        std::copy(p.begin(), p.end(), posterior + w * talkers);
        spread(p.data(), talkers, p_switch);
    }
    if (!backward)
        return;
    std::fill(p.begin(), p.end(), 1.0);
    for (size_t w = windows; w-- > 0;) {
        for (size_t t = 0; t < talkers; t++)
            posterior[w * talkers + t] *= p[t];
        normalise(posterior + w * talkers, talkers);
        weigh(p.data(), evidence + w * talkers, talkers);
        spread(p.data(), talkers, p_switch);
    }
}
