import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o,b as r}from"./chunk-S2ZXSD7D.js";import"./chunk-ACIPUXPD.js";import"./chunk-LVXH4ED5.js";import"./chunk-Y6FJLLLV.js";import"./chunk-5WJ2C6OS.js";import"./chunk-OZEJ642M.js";export{o as join,r as withoutSigners};
