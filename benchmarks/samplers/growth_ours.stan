// bayesfish's pooled Growth: its parameters, sufficient statistics and guides (inference/_guide.py).
// On the link scale the four are length_old, young_share, k and sigma.
data {
  int cells;
  int years;
  int year[cells];
  vector[cells] age;
  vector[cells] fish;
  vector[cells] average;
  vector[cells] squares;
  real age_young;
  real age_old;
  vector[4] prior_mean;
  vector[4] prior_sd;
  vector[4] spread_rate;
  vector[4 * years] precision;
  vector[4 * years] pull;
  vector[4 * years] given_precision;
  vector[4 * years] given_pull;
  vector[16 * years] slopes;
}
parameters {
  vector<lower=0>[4] spread;
  vector[4] typical_score;
  vector[years] score[4];
}
transformed parameters {
  vector[years] linked[4];
  vector[years] linf;
  vector[years] k;
  vector[years] t0;
  real weight = 0;
  for (m in 1:4) {
    int from = (m - 1) * years + 1;
    vector[years] own = segment(precision, from, years);
    vector[years] kept = inv(1 + own * square(spread[m]));
    real total = inv_square(prior_sd[m]) + dot_product(own, kept);
    real typical = (prior_mean[m] * inv_square(prior_sd[m])
      + dot_product(segment(pull, from, years), kept)) / total + typical_score[m] / sqrt(total);
    vector[years] drawn = segment(given_pull, from, years);
    vector[years] z;
    for (earlier in 1:(m - 1))
      drawn += segment(slopes, (4 * (m - 1) + earlier - 1) * years + 1, years) .* linked[earlier];
    own = segment(given_precision, from, years);
    kept = inv(1 + own * square(spread[m]));
    z = (drawn - typical * own) .* kept * spread[m] + sqrt(kept) .* score[m];
    linked[m] = typical + spread[m] * z;
    weight += normal_lpdf(typical | prior_mean[m], prior_sd[m]) - 0.5 * log(total)
      + 0.5 * (sum(log(kept)) - dot_self(z));
  }
  k = exp(linked[3]);
  {
    vector[years] old = exp(linked[1]);
    vector[years] young = old .* inv_logit(linked[2]);
    linf = young - (old - young) ./ expm1(-k * (age_old - age_young));
    t0 = age_young + log1p(-young ./ linf) ./ k;
  }
}
model {
  vector[cells] miss = average + linf[year] .* expm1(-k[year] .* (age - t0[year]));
  vector[years] exactness = exp(-2 * linked[4]);
  spread ~ gamma(2, spread_rate);
  target += weight - dot_product(fish, linked[4][year])
    - 0.5 * dot_product(squares + fish .* square(miss), exactness[year]);
}
