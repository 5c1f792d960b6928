import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
import{B as r}from"./chunk-GIHSRZA5.js";var e="/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";function a(i,n){return i?.config?.Env?.findLast(t=>t.startsWith(`${n}=`))?.slice(n.length+1)}function o(i){let[n,t=""]=r(i,"=");return[n,t]}export{e as a,a as b,o as c};
