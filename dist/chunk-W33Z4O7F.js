import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);
var s="/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";function r(i,n){return i?.config?.Env?.findLast(t=>t.startsWith(`${n}=`))?.slice(n.length+1)}export{s as a,r as b};
