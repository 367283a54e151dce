#pragma once
#include "rust/cxx.h"

rust::String describe(int32_t n);
