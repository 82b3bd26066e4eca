rockspec_format = "3.0"
package = "qhi"
version = "dev-1"
source = {
  -- For `luarocks make` and `luarocks build` in this folder. LuaRocks finds a folder only by way of a file in it.
  -- `luarocks pack` takes nothing but an absolute address, so use `make rock`, which puts this repository's here.
  url = "file://scripts/embed.lua", dir = "..",
}
description = {
  summary = "Hamiltonian identification from quantum process tomography counts",
  detailed = [[
    Needs LAPACKE and OpenBLAS, which it finds with pkg-config; or set BLAS_CFLAGS and BLAS_LIBS.
    Two rocks are optional, since each needs a C library: lua-zlib reads gzip and .npz, and with luaexpat .xlsx.
    HDF5 and netCDF are read if pkg-config finds libhdf5 and libnetcdf when this rock is built.
  ]],
  license = "MIT",
}
dependencies = { "lua >= 5.4, < 5.5", "argparse" }
test_dependencies = { "busted", "dkjson", "lua-zlib", "luaexpat" }
build = {
  type = "make",
  build_target = "module",
  install_target = "install-module",
  variables = {
    BUILD = "build/rock",
    CFLAGS = "$(CFLAGS)",
    LUA = "$(LUA)",
    LUA_CFLAGS = "-I$(LUA_INCDIR)",
    LUADIR = "$(LUADIR)",
    CMODDIR = "$(LIBDIR)",
  },
  install = { bin = { qhi = "scripts/qhi" } },
  copy_directories = { "docs", "scripts" },
}
