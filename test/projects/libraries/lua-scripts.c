#include <lauxlib.h>
#include <lualib.h>
#include <stdio.h>

static const char script[] =
    "local squares = {}\n"
    "for n in coroutine.wrap(function() for i = 1, 4 do coroutine.yield(i * i) end end) do\n"
    "  squares[#squares + 1] = n\n"
    "end\n"
    "assert(not pcall(error, 'caught'))\n"
    /* Only LUA_COMPAT_5_3 gives the library `math.pow`, and the header `luaL_checkint`. */
    "return table.concat(squares, ' ') .. (' %.1f'):format(math.pow(2.25, 0.5))\n";

int main(void) {
  lua_State *state = luaL_newstate();
  luaL_openlibs(state);
  int failed = luaL_dostring(state, script);
  puts(lua_tostring(state, -1));
  lua_pushinteger(state, 7);
  failed |= luaL_checkint(state, -1) != 7;
  lua_close(state);
  return failed;
}
