#include "cistern/market/choose_settings.hpp"
#include "cistern/market/train.hpp"
#include "options.hpp"

namespace cistern::cli {

void PolicyOptions::add_to(CLI::App& app) {
  group =
      app.add_option_group("Policy", "How stored energy is valued, and how prices are modelled");
  group
      ->add_option("--method", methods,
                   "For backtest, a list such as markov,best compares them [default: best]")
      ->check(CLI::IsMember(std::vector<std::string>(method_names.begin(), method_names.end())))
      ->delimiter(',')
      ->allow_extra_args(false);
  group->add_option("--regimes", settings.regimes, "States of the recent mean surprise, 1 to 12")
      ->capture_default_str();
  group->add_option("--regime-half-life", settings.regime_half_life_hours,
                    "Hours that this mean looks back [default: 2.5 intervals, at least 1]");
  group
      ->add_option("--profile-half-life", settings.profile_half_life_days,
                   "Days, for the daily profile")
      ->capture_default_str();
  group
      ->add_option("--memory-half-life", settings.memory_half_life_days,
                   "Days, for the counted transitions")
      ->capture_default_str();
  group->add_flag_callback(
      "--no-refit", [this] { settings.refit = false; }, "Learn nothing after training");
  group->add_flag("--tune", tune, "Choose the half-lives by backtests inside the training prices");
  add_seed(app, seed, "For the methods that draw random numbers");
  app.add_option("--threads", threads,
                 "They share out the sizes and methods, and change no result [default: all cores]");
  add_rules_to(app);
}

void PolicyOptions::add_rules_to(CLI::App& app) {
  CLI::App* rules_group =
      app.add_option_group("Rules",
                           "By default, those of the operator that the header names, or the "
                           "auction for a day-ahead price, or else instant bids");
  rules_group
      ->add_option("--market", market_,
                   "That market's real-time rules, unless the next three are given. instant is a "
                   "new curve of any shape just before each interval")
      ->check(CLI::IsMember({"nyiso", "caiso", "pjm", "ercot", "instant"}));
  rules_group->add_option("--gate-closure", gate_closure_,
                          "Minutes before its period that a curve is fixed [default: 0]");
  rules_group->add_option("--bid-period", bid_period_,
                          "Minutes for which it holds [default: one interval]");
  rules_group
      ->add_option("--bid-steps", bid_steps_,
                   "The most prices at which its power changes [default: any number]")
      ->check(CLI::PositiveNumber.description(""));
  rules_group->add_flag(
      "--auction", auction_,
      "The price is a day-ahead auction's: quantities are fixed at 12:00 for the next day");
}

MarketRules PolicyOptions::applied_to(MarketRules rules) const {
  if (!market_.empty()) {
    rules = rules_of(market_);
  }
  return {gate_closure_.value_or(rules.gate_closure_minutes),
          bid_period_.value_or(rules.bid_period_minutes), bid_steps_.value_or(rules.bid_steps),
          auction_ || rules.auction, rules.overrides_files};
}

MarketRules PolicyOptions::asked_for(const Market& market) const {
  const bool amends = (gate_closure_ || bid_period_ || bid_steps_) && !auction_;
  const std::string& own = market.origin.market;
  return applied_to(amends && !own.empty() ? rules_of(own) : MarketRules{});
}

void PolicyOptions::hold_to(const BatteryPolicy& policy, Market& market) const {
  const MarketRules asked = applied_to(policy.rules());
  refuse_unless(asked == policy.rules(),
                "the policy was trained for other rules: " + detail::rules_text(policy.rules()) +
                    ". Train it again for these");
  if (asked.overrides_files) {
    market.origin.market.clear();
    market.origin.is_day_ahead = false;
  }
}

void PolicyOptions::require_used(const MarketRules& rules) const {
  for (const CLI::Option* option : group->get_options()) {
    refuse_unless(!rules.auction || option->count() == 0 || option->get_name() == "--method",
                  option->get_name() +
                      " is for the model of real-time prices, which an auction "
                      "does not use. Leave it out");
  }
  const auto has_one_regime = [](const std::string& name) {
    return name == "concave" || name == "monotone" || name == "ivapi" || name == "kgcp";
  };
  refuse_unless(group->count("--regimes") == 0 || settings.regimes == 1 ||
                    !std::all_of(methods.begin(), methods.end(), has_one_regime),
                "--method " + methods[0] + " learns on one regime, so leave --regimes out");
}

BatteryPolicy PolicyOptions::train(const Market& history, const Battery& battery, const Site& site,
                                   const std::string& method, const MarketRules& rules,
                                   const Monitor& monitor) const {
  return train_policy(
      history, battery, site,
      {method_named(method), rules,
       tune ? choose_settings(history, battery, site, settings) : settings, seed, monitor});
}

}  // namespace cistern::cli
