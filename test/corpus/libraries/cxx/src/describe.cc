#include "use-cxx/src/main.rs.h"

#include <stdexcept>
#include <string>

rust::String describe(int32_t n) {
  if (n < 0) throw std::range_error("negative");
  return std::to_string(twice(n));
}
