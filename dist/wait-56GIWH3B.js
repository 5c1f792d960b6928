import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{a as o}from"./chunk-24GQHVO2.js";import"./chunk-BYUXSCFQ.js";import"./chunk-E6USYXRX.js";import"./chunk-5BKTUK3H.js";import"./chunk-PTGAJMO6.js";import"./chunk-OZEJ642M.js";export{o as afterWaiting};
