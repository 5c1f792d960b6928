import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{C as r}from"./chunk-6ZVZKPEQ.js";var e="/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";function a(i,n){return i?.config?.Env?.findLast(t=>t.startsWith(`${n}=`))?.slice(n.length+1)}function o(i){let[n,t=""]=r(i,"=");return[n,t]}export{e as a,a as b,o as c};
