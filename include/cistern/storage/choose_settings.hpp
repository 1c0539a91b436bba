#pragma once
#include "cistern/market/choose_settings.hpp"
