/* With the header compiled here, every build checks it against the Rust. */
#include "{{ident}}/{{ident}}.h"
